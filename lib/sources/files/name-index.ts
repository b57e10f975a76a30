import { asCqlName } from '../../base/names.ts';

/** Letters and digits alone, so that "Zip Code" meets zip_code. */
export function loose(name: string): string {
  return name
    .normalize('NFC')
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, '');
}

/** Finds a name among many: exactly, as CQL reads it, or loosely if just one is like it. */
export class NameIndex {
  private readonly exact = new Map<string, number>();
  private readonly alike = new Map<string, number | undefined>();

  /** Only the names that `mayBeLoose` accepts are found loosely. */
  constructor(names: readonly string[], mayBeLoose: (name: string) => boolean = () => true) {
    for (const [index, name] of names.entries()) {
      if (!this.exact.has(name)) this.exact.set(name, index);
      const letters = mayBeLoose(name) ? loose(name) : '';
      if (letters !== '') this.alike.set(letters, this.alike.has(letters) ? undefined : index);
    }
  }

  has(name: string): boolean {
    return this.exact.has(name);
  }

  find(name: string): number | undefined {
    return this.exact.get(name) ?? this.exact.get(asCqlName(name)) ?? this.alike.get(loose(name));
  }
}
