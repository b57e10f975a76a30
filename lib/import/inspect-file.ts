import { basename, dirname } from 'node:path/posix';
import type { Table, TableColumn } from '../cassandra/table.ts';
import { findManifest, type Manifest } from '../export/manifest.ts';
import { PART_NAME } from '../export/own-files.ts';
import type { ColumnarSource } from '../formats/columnar.ts';
import { sniffCsv } from '../formats/csv-sniff.ts';
import { type Detected, detectFormat } from '../formats/detect.ts';
import { sniffJson } from '../formats/json-source.ts';
import type { Batch, Place, Source, SourceFile } from '../formats/source.ts';
import type { SourceRequest } from '../job/requests.ts';
import { openStore } from '../storage/location.ts';
import type { ObjectStore } from '../storage/object-store.ts';
import { sourceFile, throwAsUnreadable } from '../storage/source-file.ts';
import type { ArrowFamily } from '../types/scalar.ts';
import { type Proof, type Spelling, settle } from '../types/spelling.ts';
import { type Binding, bindColumns, expectComplete } from './binding.ts';
import { folderColumns, type InputFile } from './inputs.ts';
import { asPlanned, type FileLayout, openFile, type Piece } from './pieces.ts';
import { type ConvertOptions, RowConverter } from './row-converter.ts';

/** A whole file as a piece, with where it may be cut. */
export interface InspectedFile {
  piece: Piece;
  cuts?: 'lines' | ColumnarSource['groups'];
  /** Whether it has a column outside the primary key. */
  hasValues: boolean;
  warning?: string;
  /** Its columns or, for JSON, those of its first rows. */
  columns: FileColumn[];
  /** The `types` of the export that wrote it, if its own metadata says so. */
  own?: ColumnarSource['own'];
}

export interface FileColumn {
  name: string;
  /** The table's column that it is written to, if any. */
  target?: TableColumn;
  families: ArrowFamily[];
}

/** Rows of the first batch of text that are converted to learn how the file spells dates, numbers and blobs. */
const SAMPLE_ROWS = 2000;
/** A guess, for sizing units. */
const COMPRESSION_RATIO = 4;

/** Checks files against a table from their headers and footers, and works out how to read each. */
export class FileInspector {
  private readonly store: ObjectStore;
  private readonly table: Table;
  private readonly request: SourceRequest & ConvertOptions;
  private readonly manifests = new Map<string, Promise<Manifest | undefined>>();

  constructor(store: ObjectStore, table: Table, request: SourceRequest & ConvertOptions) {
    this.store = store;
    this.table = table;
    this.request = request;
  }

  /** Gives `undefined` for a text file with nothing in it. */
  async inspect(object: InputFile): Promise<InspectedFile | undefined> {
    const { table, request } = this;
    const file = sourceFile(this.store, object);
    const detected = await detectFormat(file, request);
    const manifest = 'sample' in detected ? await this.manifestListing(object.key) : undefined;
    const start = this.startOf(file, detected, manifest);
    if (!start) return undefined;

    const { layout, from } = start;
    const opened: ColumnarSource = await openFile(file, layout);
    const constants = (object.constants ?? folderColumns(object.key)).filter(([name]) => !opened.names.includes(name));
    const null_value = layout.format === 'csv' ? undefined : request.null_value;
    const source = asPlanned(opened, { constants, null_value });
    const sample = 'sample' in detected ? await firstBatch(source, from) : undefined;
    const binding = bindColumns(source.names, table, request);
    // JSON has no header, so its first rows stand in for one. If they cannot be read, their own errors say more.
    if (!source.growing || opened.names.length > 0) {
      expectComplete(
        file.url,
        source.names,
        binding,
        table,
        source.growing ? { ...request, delete_flag_column: undefined } : request,
      );
    }

    const { date_order, decimal_mark, blob_encoding, literals, epoch_unit, time_zone, allow_rounding } = request;
    const given: Spelling = {
      date_order,
      decimal_mark,
      blob_encoding,
      literals,
      epoch_unit,
      time_zone,
      allow_rounding,
    };
    if (opened.own || manifest) given.keep_order = true;
    if (request.dialect === 'dsbulk') given.blob_encoding ??= 'likely base64';
    const seen = new Set<Proof>();
    const converter = new RowConverter(file.url, source, table, request, { ...given, seen });
    if (sample) converter.sample(sample, SAMPLE_ROWS);
    const spelling = settle(given, seen);
    if ('dialect' in layout && layout.dialect === 'dsbulk') spelling.blob_encoding ??= 'likely base64';

    const isPlain = 'coding' in detected && !detected.coding.compression && !detected.coding.encoding;
    const byLine = layout.format === 'csv' ? !layout.multiline : layout.format === 'json' && layout.shape === 'lines';
    const weight =
      opened.groups?.reduce((sum, group) => sum + group.bytes, 0) ??
      object.size * ('compression' in layout && layout.compression ? COMPRESSION_RATIO : 1);
    const { key, size, version } = object;
    return {
      piece: { key, size, version, layout, spelling, constants, null_value, from, weight },
      cuts: opened.groups ?? (isPlain && byLine ? 'lines' : undefined),
      hasValues: converter.layout.columns.length > converter.layout.keyCells,
      columns: columnsOf(source, converter.binding),
      own: opened.own,
      warning: start.titleLines ? `${file.url}: lines above the header were skipped (${start.titleLines}).` : undefined,
    };
  }

  private startOf(
    file: SourceFile,
    detected: Detected,
    manifest?: Manifest,
  ): { layout: FileLayout; from: Place; titleLines?: number } | undefined {
    if (!('sample' in detected)) return { layout: detected, from: { offset: 0, position: 1 } };
    const { format, coding, sample } = detected;
    if (sample.isLast && sample.bytes.every((byte) => byte <= 0x20)) return undefined;
    if (format === 'json' || format === 'jsonl') {
      const { shape, skip } = sniffJson(sample);
      const position = sample.bytes.toString('latin1', 0, skip).split('\n').length;
      return {
        layout: { format: 'json', shape, ...coding },
        from: { offset: sample.from.offset + skip, position },
      };
    }

    const { table, request } = this;
    const csv = sniffCsv(file, sample, {
      ...request,
      delimiter: request.delimiter ?? (format === 'tsv' ? '\t' : manifest && ','),
      dialect: request.dialect ?? (manifest && 'rfc4180'),
      keeps_blanks: manifest && true,
      tableColumns: table.columns.map((column) => column.name),
      recognizes: (name) => bindColumns([name], table, request).strays.size === 0,
    });
    if (!csv) return undefined;
    const guarded = manifest?.schema.spreadsheet_safe;
    const names = guarded ? csv.names.map((name) => name.replace(/^'/, '')) : csv.names;
    return {
      ...csv,
      layout: {
        format: 'csv',
        ...csv.syntax,
        ...coding,
        names,
        null_value: request.null_value,
        guarded,
      },
    };
  }

  /** Text has no metadata, so only the manifest beside it can tell that it is an export of ours. */
  private async manifestListing(key: string): Promise<Manifest | undefined> {
    if (!PART_NAME.test(basename(key))) return undefined;
    const folder = this.store.url(dirname(key) === '.' ? '' : dirname(key));
    if (!this.manifests.has(folder)) this.manifests.set(folder, openStore(folder).then(findManifest));
    const manifest = await this.manifests.get(folder)?.catch(throwAsUnreadable);
    return manifest?.files.some((file) => file.path === basename(key)) ? manifest : undefined;
  }
}

function columnsOf(source: Source, { targets }: Binding): FileColumn[] {
  const targetOf = new Map([...targets].map(([column, index]) => [index, column]));
  return source.names.map((name, index) => ({
    name,
    target: targetOf.get(index),
    families: source.families?.(index) ?? ['string'],
  }));
}

async function firstBatch(source: Source, from: Place): Promise<Batch | undefined> {
  for await (const batch of source.batches({ from })) return batch;
  return undefined;
}
