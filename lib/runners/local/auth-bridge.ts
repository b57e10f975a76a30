// An auth provider is code, which cannot be sent to a thread. Its calls can: they are all asynchronous.
import { randomUUID } from 'node:crypto';
import { BroadcastChannel } from 'node:worker_threads';
import type { auth } from 'cassandra-driver';

interface Call {
  id: string;
  call: 'begin' | 'challenge' | 'success';
  endpoint: string;
  name: string;
  token?: Uint8Array;
}

interface Answer {
  answers: string;
  error?: string;
  token?: Uint8Array;
}

/** Answers the threads' calls with the given provider, on a channel that the caller closes. */
export function serveAuth(provider: auth.AuthProvider): BroadcastChannel {
  const channel = new BroadcastChannel(`ringferry-auth-${randomUUID()}`);
  const logins = new Map<string, auth.Authenticator>();
  channel.onmessage = (message) => {
    const { id, call, endpoint, name, token } = message.data as Call;
    const answer = (error: unknown, reply?: Buffer): void =>
      channel.postMessage({
        answers: id,
        error: (error as Error | null)?.message,
        token: reply && new Uint8Array(reply),
      });
    try {
      if (call === 'begin') logins.set(id, provider.newAuthenticator(endpoint, name)).get(id)?.initialResponse(answer);
      else if (call === 'challenge') logins.get(id)?.evaluateChallenge(Buffer.from(token ?? []), answer);
      else logins.get(id)?.onAuthenticationSuccess();
    } catch (error) {
      answer(error);
    }
  };
  return channel;
}

/** In a thread, a provider that passes every call to `serveAuth`. */
export function remoteAuth(channelName: string): auth.AuthProvider {
  return {
    newAuthenticator(endpoint, name) {
      const id = randomUUID();
      const send = (call: Call['call'], token?: Buffer, done?: (error: Error | null, token?: Buffer) => void): void => {
        const channel = new BroadcastChannel(channelName);
        channel.onmessage = (message) => {
          const { answers, error, token: reply } = message.data as Answer;
          if (answers !== id) return;
          channel.close();
          done?.(error === undefined ? null : new Error(error), reply && Buffer.from(reply));
        };
        channel.postMessage({ id, call, endpoint, name, token: token && new Uint8Array(token) });
        if (!done) channel.close();
      };
      return {
        initialResponse: (done) => send('begin', undefined, done as never),
        evaluateChallenge: (challenge, done) => send('challenge', challenge, done as never),
        onAuthenticationSuccess: () => send('success'),
      };
    },
  };
}
