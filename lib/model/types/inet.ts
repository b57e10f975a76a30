import { isIP } from 'node:net';
import type { ByteSink } from './bytes.ts';
import { formattedColumn } from './column.ts';
import type { Scalar } from './scalar.ts';
import { BadValue, expectLength } from './value.ts';

function formatV4(bytes: Buffer, at: number): string {
  return `${bytes[at]}.${bytes[at + 1]}.${bytes[at + 2]}.${bytes[at + 3]}`;
}

/** RFC 5952: lower case, and `::` for the first of the longest runs of two or more zero groups. */
function formatV6(bytes: Buffer, start: number): string {
  const groups = Array.from({ length: 8 }, (_, i) => bytes.readUInt16BE(start + 2 * i).toString(16));
  let longest = 1;
  let end = -1;
  for (let i = 0, run = 0; i < 8; i++) {
    run = groups[i] === '0' ? run + 1 : 0;
    if (run <= longest) continue;
    longest = run;
    end = i + 1;
  }
  if (end < 0) return groups.join(':');
  if (longest === 5 && end === 5 && groups[5] === 'ffff') return `::ffff:${formatV4(bytes, start + 12)}`;
  return `${groups.slice(0, end - longest).join(':')}::${groups.slice(end).join(':')}`;
}

function format(bytes: Buffer, start: number, length: number): string {
  if (length === 4) return formatV4(bytes, start);
  expectLength(length, 16);
  return formatV6(bytes, start);
}

function parse(text: string, out: ByteSink): void {
  const octets = (address: string): number[] => address.split('.').map(Number);
  const bytesOf = (groups: string): number[] =>
    (groups.match(/[^:]+/g) ?? []).flatMap((group) =>
      group.includes('.') ? octets(group) : [...Buffer.from(group.padStart(4, '0'), 'hex')],
    );
  const version = text.includes('%') ? 0 : isIP(text);
  if (version === 0) throw new BadValue('it is not an IPv4 or IPv6 address');
  const [head, tail = []] = text.split('::').map(bytesOf);
  const zeros = Array(version === 6 ? 16 - head.length - tail.length : 0).fill(0);
  out.copy(Buffer.from([...head, ...zeros, ...tail]));
}

export const inet: Scalar = {
  column: (layout) => formattedColumn(format, layout),
  format,
  parse,
  takes: [],
};
