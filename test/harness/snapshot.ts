import type { JarNode } from './cassandra-jars.ts';

/** Takes a snapshot of a keyspace, or of some of its tables. Alone, a snapshot leaves out a flush that is under way. */
export async function takeSnapshot(node: JarNode, tag: string, keyspace: string, tables: string[] = []): Promise<void> {
  const which = tables.length > 0 ? ['-kt', tables.map((table) => `${keyspace}.${table}`).join()] : [keyspace];
  await node.nodetool('flush', keyspace, ...tables);
  await node.nodetool('snapshot', '-t', tag, ...which);
}
