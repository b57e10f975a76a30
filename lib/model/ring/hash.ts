// The tokens of partition keys, as Cassandra's partitioners compute them.
import { createHash } from 'node:crypto';
import type { Partitioner } from './token-range.ts';

const C1 = 0x87c37b91114253d5n;
const C2 = 0x4cf5ad432745937fn;
const MIN_TOKEN = -(2n ** 63n);

const word = (value: bigint): bigint => BigInt.asUintN(64, value);
const rotate = (value: bigint, bits: bigint): bigint => word(value << bits) | (value >> (64n - bits));
const mixLow = (block: bigint): bigint => word(rotate(word(block * C1), 31n) * C2);
const mixHigh = (block: bigint): bigint => word(rotate(word(block * C2), 33n) * C1);

/** The token of a partition key, given the bytes of each of its columns. */
export function tokenOf(partitioner: Partitioner, key: readonly Buffer[]): bigint {
  const bytes = joinKey(key);
  return partitioner === 'Murmur3Partitioner' ? murmur3Token(bytes) : md5Token(bytes);
}

/** A partition key as Cassandra stores it: of several columns, each comes after its length and before a zero. */
export function joinKey(key: readonly Buffer[]): Buffer {
  if (key.length === 1) return key[0];
  return Buffer.concat(key.flatMap((part) => [Buffer.of(part.length >> 8, part.length), part, Buffer.of(0)]));
}

/** The reverse of `joinKey`, or `undefined` if the key does not have so many columns. */
export function splitKey(key: Buffer, columns: number): Buffer[] | undefined {
  if (columns === 1) return [key];
  const parts: Buffer[] = [];
  let at = 0;
  while (at + 2 < key.length) {
    const end = at + 2 + key.readUInt16BE(at);
    parts.push(key.subarray(at + 2, end));
    at = end + 1;
  }
  return at === key.length && parts.length === columns ? parts : undefined;
}

function md5Token(bytes: Buffer): bigint {
  const signed = BigInt.asIntN(128, BigInt(`0x${createHash('md5').update(bytes).digest('hex')}`));
  return signed < 0n ? -signed : signed;
}

/** The first half of MurmurHash3's x64 128-bit hash. */
function murmur3Token(bytes: Buffer): bigint {
  let low = 0n;
  let high = 0n;
  let at = 0;
  for (; at + 16 <= bytes.length; at += 16) {
    low = word((rotate(low ^ mixLow(bytes.readBigUInt64LE(at)), 27n) + high) * 5n + 0x52dce729n);
    high = word((rotate(high ^ mixHigh(bytes.readBigUInt64LE(at + 8)), 31n) + low) * 5n + 0x38495ab5n);
  }
  low ^= mixLow(tailBlock(bytes, at)) ^ BigInt(bytes.length);
  high ^= mixHigh(tailBlock(bytes, at + 8)) ^ BigInt(bytes.length);
  low = word(low + high);
  high = word(high + low);
  const token = BigInt.asIntN(64, avalanche(low) + avalanche(high));
  return token === MIN_TOKEN ? -token - 1n : token;
}

/** Unlike the published hash, Cassandra takes these last bytes as signed. */
function tailBlock(bytes: Buffer, start: number): bigint {
  let block = 0n;
  for (let at = start; at < bytes.length && at < start + 8; at++)
    block ^= BigInt(bytes.readInt8(at)) << BigInt(8 * (at - start));
  return word(block);
}

function avalanche(value: bigint): bigint {
  const first = word((value ^ (value >> 33n)) * 0xff51afd7ed558ccdn);
  const second = word((first ^ (first >> 33n)) * 0xc4ceb9fe1a85ec53n);
  return second ^ (second >> 33n);
}
