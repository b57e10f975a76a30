import { CODECS, type FileFormat } from '../file-format.ts';

export const parquet: FileFormat<'parquet'> = {
  names: ['parquet'],
  layouts: ['parquet'],
  extensions: /\.(parquet|parq|pq)$/i,
  detect: (head) => /^PAR[1E]/.test(head.toString('latin1', 0, 4)),
  open: async (file, _layout, declared) => (await import('./reader.ts')).openParquet(file, declared),
  writers: [
    {
      name: 'parquet',
      extension: 'parquet',
      codecs: CODECS,
      create: async (schema, packing, file) => (await import('./writer.ts')).parquetFile(schema, packing, file),
    },
  ],
};
