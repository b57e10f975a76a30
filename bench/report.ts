import { cpus, totalmem } from 'node:os';
import type { Measurement } from '../test/harness/measure.ts';

export function machine(): string {
  return `${cpus().length} × ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB`;
}

export function printRow(...cells: string[]): void {
  console.log(`| ${cells.join(' | ')} |`);
}

/** Starts a Markdown table with two columns of text, then those of `figures`, then more numbers. */
export function printHeader(first: string, second: string, ...more: string[]): void {
  const numbers = ['Wall s', 'CPU s', 'Peak MB', ...more];
  console.log();
  printRow(first, second, ...numbers);
  console.log(`|---|---|${'--:|'.repeat(numbers.length)}`);
}

export function figures({ seconds, cpuSeconds, peakMb }: Omit<Measurement, 'stdout'>): string[] {
  return [seconds.toFixed(1), cpuSeconds.toFixed(1), peakMb.toFixed(0)];
}

export function expectEqual(what: string, actual: unknown, expected: unknown): void {
  if (String(actual) !== String(expected)) throw new Error(`Wrong result: ${what} is ${actual}, not ${expected}.`);
}

/** One line of a bar chart. */
export function bar(label: string, ratio: number): string {
  return `${label.padEnd(24)} ${'█'.repeat(Math.round(ratio * 10))} ${ratio.toFixed(1)}×`;
}

export function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];
}
