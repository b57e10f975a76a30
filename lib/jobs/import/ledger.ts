// What a checkpoint knows of each file, and which files are due.

import { createHash } from 'node:crypto';
import { factsOf } from '../../base/options/declare.ts';
import { withoutSecrets } from '../../base/options/stored.ts';
import type { DeclaredField } from '../../model/types/declared.ts';
import type { SetAsideFile } from '../../sources/files/set-aside.ts';
import type { InputFile } from '../../tables/table-format.ts';
import { importRequest } from './options.ts';

/** A file that was set aside, and under what circumstances. It is tried again when one of them changes. */
export interface SetAsideEntry extends Pick<InputFile, 'key' | 'version' | 'modified'> {
  options?: string;
  /** When its batch was made. */
  at: number;
  /** How often in a row it could not be read at all. */
  unread?: number;
}

export interface CheckpointBatch {
  job_id: string;
  root: string;
  declared?: DeclaredField[];
  files: InputFile[];
  options?: string;
  at?: number;
}

export interface StoredLedger {
  /** The key and version of each file that has been loaded, or set aside for its content. */
  loaded: [string, string][];
  set_aside?: SetAsideEntry[];
}

/** The wait before an unreadable file is tried again. It grows fourfold with each try. */
const RETRY_MILLIS = { first: 60_000, max: 6 * 3600_000 };

/** A digest of the options that decide what becomes of a file. */
export function optionsDigest(request: object): string {
  const options = Object.entries(withoutSecrets(importRequest.shape, request))
    .filter(([name, value]) => value !== undefined && !factsOf(importRequest.shape, name).ofRun)
    .sort(([a], [b]) => (a < b ? -1 : 1));
  return createHash('sha256').update(JSON.stringify(options)).digest('hex').slice(0, 16);
}

export class Ledger {
  private readonly loaded: Map<string, string>;
  private readonly setAside: Map<string, SetAsideEntry>;

  constructor({ loaded, set_aside = [] }: StoredLedger) {
    this.loaded = new Map(loaded);
    this.setAside = new Map(set_aside.map((entry) => [entry.key, entry]));
  }

  /** Enters the files of a batch whose job has succeeded. */
  enter({ files, root, options, at = 0 }: CheckpointBatch, setAside: SetAsideFile[]): void {
    const byKey = new Map(setAside.map((each) => [each.key ?? each.file.slice(root.length + 1), each]));
    for (const { key, version, modified } of files) {
      const aside = byKey.get(key);
      const unread = aside?.unread === undefined ? undefined : 1 + (this.setAside.get(key)?.unread ?? 0);
      if (!unread) this.loaded.set(key, version);
      if (aside) this.setAside.set(key, { key, version, modified, options, at, unread });
      else this.setAside.delete(key);
    }
  }

  /** A file that could not be read is due at once if that was before `since`, when the command began. */
  isDue({ key, version, modified }: InputFile, options: string, since = 0): boolean {
    const aside = this.setAside.get(key);
    if (!aside) return this.loaded.get(key) !== version;
    if (aside.version !== version || aside.modified !== modified || aside.options !== options) return true;
    if (!aside.unread) return false;
    const wait = Math.min(RETRY_MILLIS.max, RETRY_MILLIS.first * 4 ** (aside.unread - 1));
    return aside.at < since || Date.now() >= aside.at + wait;
  }

  /** The keys of those of some files that were set aside before a time, and still are. */
  setAsideBefore(time: number, files: InputFile[]): string[] {
    return files.map(({ key }) => key).filter((key) => (this.setAside.get(key)?.at ?? time) < time);
  }

  /** Files that have gone are forgotten, unless all have, which is more likely a folder that is not mounted. */
  toStored(files: InputFile[]): StoredLedger {
    const present = new Set(files.map((file) => file.key));
    const isKept = (key: string): boolean => present.size === 0 || present.has(key);
    const set_aside = [...this.setAside.values()].filter(({ key }) => isKept(key));
    return {
      loaded: [...this.loaded].filter(([key]) => isKept(key)),
      set_aside: set_aside.length > 0 ? set_aside : undefined,
    };
  }
}
