import { expect, it } from 'vitest';
import { connect } from '../../lib/cassandra/connect.ts';
import { useDatabase } from '../support/database.ts';
import { cqlProxy } from '../support/proxies.ts';

const db = useDatabase();

it('reads metadata again when the connection is cut under it', async () => {
  using proxy = await cqlProxy([db.address]);
  const cluster = await connect({ host: [db.address.host], port: proxy.port });
  await cluster.query('SELECT key FROM system.local');
  const reading = cluster.query('SELECT key FROM system.local');
  proxy.cutAll();
  const rows = await reading.finally(cluster.close);
  expect(rows.map((row) => row.key)).toEqual(['local']);
});
