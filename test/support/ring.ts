import { expect, vi } from 'vitest';

/** Waits until each node sees all of them as up. */
export function untilAllUp(nodes) {
  return vi.waitFor(async () => {
    for (const node of nodes) expect((await node.nodetool('status')).match(/^UN/gm)).toHaveLength(nodes.length);
  }, 120_000);
}
