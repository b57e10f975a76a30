// Runs ringferry and its peers in turn against one node, checks their output, and prints a Markdown table.

import { parseArgs } from 'node:util';
import { BenchNode, type Result } from './bench-node.ts';
import { exportCases, type Group, importCases, type Subject } from './cases.ts';
import { bar, figures, machine, median, printHeader, printRow } from './report.ts';
import { scanCases } from './scans.ts';
import { sparkExports, sparkImports } from './spark.ts';
import { benchTables, sourceFiles } from './tables.ts';

const { values: options } = parseArgs({
  options: {
    runs: { type: 'string', default: '3' },
    scale: { type: 'string', default: '1' },
    tables: { type: 'string' },
    jobs: { type: 'string' },
    clients: { type: 'string', default: '' },
    pinned: { type: 'boolean' },
  },
});

type Cases = (subject: Subject) => Group;

function withSpark(cases: Cases, ofSpark: Cases): Cases {
  const isRun = ({ table }: Subject): boolean => table.name === 'readings' && process.platform === 'linux';
  return (subject) => ({ ...cases(subject), ...(isRun(subject) && ofSpark(subject)) });
}

const JOBS = {
  export: withSpark(exportCases, sparkExports),
  scan: scanCases,
  import: withSpark(importCases, sparkImports),
};

/** They are slow, or only there for comparison. */
const RUN_ONCE = /^Spark|batches of 200|compact|one worker|verify/;
const bars: string[] = [];
const isChosen = (list: string | undefined, name: string): boolean => list?.split(',').includes(name) ?? true;

async function compare(job: string, group: Group, subject: Subject): Promise<void> {
  const chosen = Object.entries(group).filter(([name]) => new RegExp(options.clients).test(name));
  const results = new Map(chosen.map(([name]) => [name, [] as Result[]]));
  for (let run = 0; run < Number(options.runs); run++) {
    for (const [name, each] of chosen) if (run === 0 || !RUN_ONCE.test(name)) results.get(name)?.push(await each());
  }
  let peer: number[] | undefined;
  for (const [name, runs] of results) {
    const medianOf = (figure: Exclude<keyof Result, 'stdout'>): number => median(runs.map((run) => run[figure] ?? 0));
    const seconds = medianOf('seconds');
    const cpu = medianOf('cpuSeconds');
    peer ??= [seconds, cpu];
    const ifAny = [medianOf('nodeSeconds'), medianOf('outputMb')].map((figure) => (figure ? figure.toFixed(1) : ''));
    const measured = [...figures({ seconds, cpuSeconds: cpu, peakMb: medianOf('peakMb') }), ...ifAny];
    const ratios = [`${(peer[0] / seconds).toFixed(2)}×`, `${((100 * cpu) / peer[1]).toFixed(1)}%`];
    printRow(`${job} \`${subject.table.name}\``, name, ...measured, ...ratios);
    if (/^ringferry (to|from)/.test(name))
      bars.push(bar(`${subject.table.name}, ${name.slice(10)}`, peer[0] / seconds));
  }
}

const node = await BenchNode.start();
if (options.pinned) await node.pin();
console.log(`${machine()}. Median of ${options.runs}. Speed and CPU are relative to the first client of each job.`);
printHeader('Job', 'Client', 'Node CPU s', 'Output MB', 'Speed', 'CPU');
try {
  for (const table of benchTables(Number(options.scale)).filter(({ name }) => isChosen(options.tables, name))) {
    const subject = { node, table, files: await sourceFiles(table) };
    await node.createEmpty(table.name, table);
    await node.ringferry('import', table.name, '--input', subject.files.parquet);
    await node.settle(table.name);
    // The node's compiler warms up on this, so that the first client is not the one to pay for it.
    await exportCases(subject).floor();
    for (const [job, cases] of Object.entries(JOBS))
      if (isChosen(options.jobs, job) && (job !== 'scan' || table.name === 'readings'))
        await compare(job, await cases(subject), subject);
    await node.drop(table.name);
  }
  console.log(`\n${[bar('DSBulk', 1), ...bars].join('\n')}`);
} finally {
  await node.stop();
}
