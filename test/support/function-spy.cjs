// Loaded into every function that the emulator runs. It logs each AWS call, and lets a test make the worker crash or hang.
const fs = require('node:fs');
const http = require('node:http');

const folder = process.env.FUNCTION_SPY;
const { request } = http;

function takes(name) {
  try {
    fs.unlinkSync(`${folder}/${name}`);
    return true;
  } catch {
    return false;
  }
}

http.request = (options, ...rest) => {
  const caller = process.env.AWS_LAMBDA_FUNCTION_NAME;
  const outgoing = request(options, ...rest);
  const { end } = outgoing;
  outgoing.end = (body, ...more) => {
    const service = /\/([\w-]+)\/aws4_request/.exec(options.headers?.authorization)?.[1];
    const text =
      body?.length < 100_000 && (service !== 's3' || options.path.includes('delete')) ? String(Buffer.from(body)) : '';
    const call = {
      caller,
      service,
      method: options.method,
      path: options.path,
      target: options.headers?.['x-amz-target'],
      body: text,
    };
    if (service) fs.appendFileSync(`${folder}/calls.jsonl`, `${JSON.stringify(call)}\n`);
    if (caller?.includes('Worker') && options.path?.includes('partNumber')) {
      if (takes('crash')) process.kill(process.pid, 'SIGKILL');
      if (takes('hang')) return outgoing;
    }
    const isRecordingStep = options.method === 'PUT' && options.path?.includes('/steps/');
    if (caller?.includes('Worker') && isRecordingStep && takes('crash-at-step')) process.kill(process.pid, 'SIGKILL');
    return end.call(outgoing, body, ...more);
  };
  return outgoing;
};
