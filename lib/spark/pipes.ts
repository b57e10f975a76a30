import { writeSync } from 'node:fs';

// The callback of each write has the error too.
process.stdout.on('error', () => {});

/** Resolves once the bytes have gone, so a slow reader slows the scan. */
export function send(bytes: Uint8Array): Promise<void> {
  return new Promise((resolve, reject) => process.stdout.write(bytes, (error) => (error ? reject(error) : resolve())));
}

export function tell(note: { warning: string } | { error: string }): void {
  writeSync(2, `${JSON.stringify(note)}\n`);
}
