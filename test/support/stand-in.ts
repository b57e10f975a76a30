// A proxy before a real node that holds each request against rules, to stand in for a server that cannot be run here.
import { once } from 'node:events';
import net from 'node:net';
import { freePort } from '../harness/machine.ts';

const HEADER = 9;
const OPCODES = { 7: 'query', 9: 'prepare', 10: 'execute', 13: 'batch' };
const LEVELS = 'ANY ONE TWO THREE QUORUM ALL LOCAL_QUORUM EACH_QUORUM SERIAL LOCAL_SERIAL LOCAL_ONE'.split(' ');

const int = (value, bytes = 4) => {
  const out = Buffer.alloc(bytes);
  out.writeIntBE(value, 0, bytes);
  return out;
};
const sized = (text, bytes = 4) => Buffer.concat([int(Buffer.byteLength(text), bytes), Buffer.from(text)]);
const framed = (header, body) => Buffer.concat([header.subarray(0, 5), int(body.length), body]);
const error = (code, message, ...rest) => Buffer.concat([int(code), sized(message, 2), ...rest]);

/** The bodies of errors that a rule may answer with. */
export const errors = {
  invalid: (message) => error(0x2200, message),
  readTimeout: () => error(0x1200, 'Operation timed out', int(6, 2), int(0), int(2), Buffer.of(0)),
  writeTimeout: () => error(0x1100, 'Operation timed out', int(6, 2), int(0), int(2), sized('SIMPLE', 2)),
  rateLimited: () => error(0x2300, 'Per-partition rate limit reached', Buffer.of(0, 1)),
};

function onFrames(socket, handle) {
  let held = Buffer.alloc(0);
  socket.on('data', (chunk) => {
    held = Buffer.concat([held, chunk]);
    while (held.length >= HEADER && held.length >= HEADER + held.readInt32BE(5)) {
      const end = HEADER + held.readInt32BE(5);
      handle(held.subarray(0, HEADER), held.subarray(HEADER, end));
      held = held.subarray(end);
    }
  });
}

function parse(kind, body, prepared) {
  if (kind === 'query' || kind === 'prepare') return { cql: body.toString('utf8', 4, 4 + body.readInt32BE(0)) };
  const at = kind === 'batch' ? 4 : 0;
  const end = at + 2 + body.readInt16BE(at);
  const cql = prepared.get(body.toString('hex', at + 2, end)) ?? '';
  if (kind === 'batch') return { cql, rows: body.readInt16BE(1), level: LEVELS[body.readInt16BE(body.length - 3)] };
  return { cql, rows: 1, level: LEVELS[body.readInt16BE(end)] };
}

/**
 * `refuse` may answer a request with one of `errors`, `rewrite` changes a statement's text, `values` replaces texts in
 * replies, and `delay` gives the milliseconds for which a request is held. Every request is kept in `requests`.
 */
export async function standIn({ host, port }, rules = {}) {
  const { refuse = () => {}, rewrite = (cql) => cql, values = {}, delay = () => 0 } = rules;
  const prepared = new Map();
  const sockets = new Set();
  const requests = [];
  const server = net.createServer((client) => {
    const node = net.connect(port, host);
    const preparing = new Map();
    for (const socket of [client, node]) {
      sockets.add(socket.setNoDelay().on('error', () => {}));
      socket.on('close', () => [client, node].map((each) => each.destroy()));
    }
    onFrames(client, (header, body) => {
      const kind = OPCODES[header[4]];
      if (!kind) return node.write(framed(header, body));
      const request = { kind, ...parse(kind, body, prepared) };
      requests.push(request);
      const refusal = refuse(request);
      if (refusal) return client.write(framed(Buffer.of(0x80 | header[0], 0, header[2], header[3], 0), refusal));
      if (kind === 'prepare') preparing.set(header.readInt16BE(2), request.cql);
      const hasText = kind === 'query' || kind === 'prepare';
      const sent = hasText
        ? Buffer.concat([sized(rewrite(request.cql)), body.subarray(4 + body.readInt32BE(0))])
        : body;
      const millis = delay(request);
      if (millis > 0) setTimeout(() => node.write(framed(header, sent)), millis);
      else node.write(framed(header, sent));
    });
    onFrames(node, (header, body) => {
      const cql = preparing.get(header.readInt16BE(2));
      preparing.delete(header.readInt16BE(2));
      if (cql && header[4] === 8) prepared.set(body.toString('hex', 6, 6 + body.readInt16BE(4)), cql);
      let text = body.toString('latin1');
      for (const [from, to] of Object.entries(values))
        text = text.replaceAll(sized(from).toString('latin1'), sized(to).toString('latin1'));
      client.write(framed(header, Buffer.from(text, 'latin1')));
    });
  });
  const own = await freePort();
  await once(server.listen(own, '127.0.0.1'), 'listening');
  return {
    address: { host: '127.0.0.1', port: own },
    requests,
    [Symbol.dispose]() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}
