// Who is running a job, which is an execution of the stack or a process on one machine, and whether that process lives.
import { randomUUID } from 'node:crypto';
import { readFileSync, readlinkSync } from 'node:fs';
import { hostname } from 'node:os';
import type { CommonRequest } from './options.ts';

export interface Runner {
  execution?: string;
  process?: ProcessIdentity;
}

/** The latest start or resumption of a job. */
export interface JobRun extends Runner {
  started_at: string;
  /** Set by a resume. Only its `RESUME_OPTIONS` count. */
  request?: CommonRequest & { max_workers: number };
}

export function newLocalRunner(): Runner {
  return { process: identifyProcess() };
}

export interface ProcessIdentity {
  host: string;
  pid: number;
  /** Tells apart two runs in one process. */
  id: string;
  /** On Linux, the boot and the namespace in which `pid` means something. Containers may share a host's name. */
  pid_space?: string;
  /** On Linux, when the process started, since a pid is used again. */
  start_ticks?: string;
}

/** `unknown` is for a process elsewhere, and for this one, whose runs end while it goes on. */
export type Liveness = 'alive' | 'gone' | 'unknown';

export function identifyProcess(): ProcessIdentity {
  const { pid } = process;
  return { host: hostname(), pid, id: randomUUID(), pid_space: pidSpace(), start_ticks: statOf(pid)?.startTicks };
}

export function livenessOf(owner: ProcessIdentity | undefined): Liveness {
  if (owner?.host !== hostname()) return 'unknown';
  if (owner.pid_space !== undefined && owner.pid_space !== pidSpace()) return 'unknown';
  if (!exists(owner.pid)) return 'gone';
  const stat = statOf(owner.pid);
  if (stat?.isZombie) return 'gone';
  if (stat && owner.start_ticks !== undefined && stat.startTicks !== owner.start_ticks) return 'gone';
  return owner.pid === process.pid ? 'unknown' : 'alive';
}

function exists(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code !== 'ESRCH';
  }
}

function pidSpace(): string | undefined {
  try {
    return `${readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim()} ${readlinkSync('/proc/self/ns/pid')}`;
  } catch {
    return undefined;
  }
}

/** The fields are those of proc_pid_stat(5), counted from the one after the command's name. */
function statOf(pid: number): { isZombie: boolean; startTicks: string } | undefined {
  try {
    const line = readFileSync(`/proc/${pid}/stat`, 'utf8');
    const fields = line.slice(line.lastIndexOf(')') + 2).split(' ');
    return { isZombie: fields[0] === 'Z', startTicks: fields[19] };
  } catch {
    return undefined;
  }
}
