// The documented rules of Amazon Keyspaces, Astra and ScyllaDB, for `standIn`.
import { errors } from './stand-in.ts';

const isRun = ({ kind }) => kind === 'execute' || kind === 'batch';
const isWrite = ({ cql }) => /^(INSERT|UPDATE|DELETE)/.test(cql);
const firstOf = (...rules) => rules.find(([applies]) => applies)?.[1];

/** True for every so many requests of a job's own. */
function every(count) {
  let seen = 0;
  return (request) => isRun(request) && ++seen % count === 0;
}

/** The node behind it must use RandomPartitioner. */
export function keyspaces() {
  const isThrottled = every(9);
  return {
    values: { 'org.apache.cassandra.dht.RandomPartitioner': 'com.amazonaws.cassandra.DefaultPartitioner' },
    refuse(request) {
      const { cql, level, rows } = request;
      const levels = isWrite(request) ? ['LOCAL_QUORUM'] : ['ONE', 'LOCAL_ONE', 'LOCAL_QUORUM'];
      const message = firstOf(
        [/system_schema\.(?!keyspaces|tables|columns)|size_estimates/.test(cql), 'unconfigured table'],
        [/USING .*TIMESTAMP/.test(cql), 'Client-side timestamps are not enabled for this table'],
        [/token\(.* IN \?|count\(/i.test(cql), 'This query is not yet supported'],
        [isRun(request) && !levels.includes(level), `Consistency level ${level} is not supported for this operation`],
        [rows > 30, 'A batch may have 30 statements at most'],
      );
      if (message) return errors.invalid(message);
      return isThrottled(request) && (isWrite(request) ? errors.writeTimeout() : errors.readTimeout());
    },
  };
}

export function astra() {
  return {
    refuse(request) {
      const selected = /^SELECT (.*) FROM system_schema\./i.exec(request.cql)?.[1];
      const message = firstOf(
        [selected && !/\*|keyspace_name/.test(selected), 'Cannot query system_schema without keyspace_name'],
        [
          isWrite(request) && /ONE$/.test(request.level),
          'Provided value ONE is not allowed for Write Consistency Level',
        ],
      );
      return message && errors.invalid(message);
    },
  };
}

export function scylladb() {
  const isLimited = every(7);
  const local = 'key, cluster_name, data_center, rack, tokens, partitioner, release_version, host_id, schema_version';
  return {
    rewrite: (cql) =>
      cql
        .replace(/ BYPASS CACHE$/, '')
        .replace('SELECT * FROM system.local', `SELECT ${local}, key AS supported_features FROM system.local`),
    refuse(request) {
      if (/token\(.*"k" (=|IN) /.test(request.cql))
        return errors.invalid('Columns cannot be restricted by both a normal relation and a token relation');
      return isLimited(request) && errors.rateLimited();
    },
  };
}
