import { readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { InvalidRequestError } from '../../base/errors.ts';

export function fromHome(path: string): string {
  return path.replace(/^~(?=[/\\])/, () => homedir());
}

export function readSettingsFile(path: string): string {
  try {
    return readFileSync(path, 'utf8').replace(/^\ufeff/, '');
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new InvalidRequestError(
      `Cannot read the settings in ${path} (${code}). Check the path, or create that file.`,
    );
  }
}
