const ANY = -1;
const ONE = -2;

/** Compiles a LIKE pattern for UTF-8 bytes. It backs up only to the latest `%`, so no pattern takes exponential time. */
export function likeMatcher(pattern: Buffer): (text: Buffer) => boolean {
  const parts: number[] = [];
  for (let at = 0; at < pattern.length; at++) {
    if (pattern[at] === 0x5c && at + 1 < pattern.length) parts.push(pattern[++at]);
    else parts.push(pattern[at] === 0x25 ? ANY : pattern[at] === 0x5f ? ONE : pattern[at]);
  }
  return (text) => matches(parts, text);
}

function matches(parts: number[], text: Buffer): boolean {
  let part = 0;
  let at = 0;
  let anyPart = -1;
  let anyAt = 0;
  while (at < text.length) {
    if (parts[part] === ANY) {
      anyPart = part++;
      anyAt = at;
    } else if (parts[part] === ONE || parts[part] === text[at]) {
      at = parts[part] === ONE ? nextCharacter(text, at) : at + 1;
      part++;
    } else if (anyPart >= 0) {
      part = anyPart + 1;
      anyAt = nextCharacter(text, anyAt);
      at = anyAt;
    } else {
      return false;
    }
  }
  while (parts[part] === ANY) part++;
  return part === parts.length;
}

function nextCharacter(text: Buffer, at: number): number {
  let next = at + 1;
  while ((text[next] & 0xc0) === 0x80) next++;
  return next;
}
