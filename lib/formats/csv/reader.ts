import { isUtf8 } from 'node:buffer';
import { JobFailedError } from '../../base/errors.ts';
import { type CqlType, isNested } from '../../model/types/cql-type.ts';
import { textEncoder } from '../../model/types/from-text.ts';
import type { Literal } from '../../model/types/literal.ts';
import { SCALARS } from '../../model/types/scalars.ts';
import { type NullValue, nullMarkers, type Spelling } from '../../model/types/spelling.ts';
import type { SourceFile } from '../../storage/source-file.ts';
import type { TextCoding } from '../byte-stream.ts';
import { type BadRecord, type Batch, badRecord, type CellEncode, type Source } from '../source.ts';
import { cutRecords, type TextBlock } from '../text-records.ts';
import { hasEscapes, mayBeCqlsh, provedLayers } from './cqlsh-text.ts';
import { BACKSLASH, CsvRecords, type CsvSyntax, QUOTED } from './records.ts';

/** How to read one CSV file. The planner works it out and stores it. */
export interface CsvLayout extends CsvSyntax, TextCoding {
  /** A column with no name must be empty. */
  names: string[];
  null_value?: NullValue;
  /** Whether a `spreadsheet_safe` export has put an apostrophe before some text. */
  guarded?: boolean;
}

/** Text in which every backslash could be an escape. */
const MAY_BE_ESCAPED = /^[^\\]*(?:\\["\\][^\\]*)+$/;

export class CsvBatch extends CsvRecords implements Batch {
  private readonly layout: CsvLayout;
  private readonly isValid: boolean;
  private readonly nameless: number[];
  private readonly nulls: string[];

  constructor(block: TextBlock, layout: CsvLayout) {
    super(block, layout);
    this.layout = layout;
    this.nulls = nullSpellings(layout);
    this.isValid = isUtf8(this.bytes.subarray(0, this.place(this.rows).offset - block.from.offset));
    this.nameless = layout.names.flatMap((name, column) => (name === '' ? [column] : []));
  }

  problem(row: number): BadRecord | undefined {
    const reason = this.malformed.get(row) ?? this.flawIn(row);
    return reason === undefined ? undefined : badRecord(reason, this.raw(row));
  }

  literal(column: number, row: number): Literal {
    const raw = this.written(row, column);
    const isNull = this.flags(row, column) & QUOTED ? this.isQuotedNull(raw) : this.nulls.includes(raw);
    return isNull ? { kind: 'null' } : { kind: 'string', text: this.text(row, column) };
  }

  /** Before Python 3.10, cqlsh puts a marker such as `\N` in quotes. Text would have its backslash doubled. */
  private isQuotedNull(raw: string): boolean {
    return this.layout.dialect === 'cqlsh' && this.nulls.includes(raw) && !mayBeCqlsh(raw, true);
  }

  /** Why a field's backslashes have two readings, if they do. */
  private doubtAbout(row: number, column: number): string | undefined {
    const { dialect, layers, like_cqlsh, delimiter } = this.layout;
    if (dialect && (dialect !== 'cqlsh' || layers)) return undefined;
    const raw = this.written(row, column);
    const isQuoted = (this.flags(row, column) & QUOTED) !== 0;
    if (dialect) {
      const isOpen = isQuoted && hasEscapes(raw) && !provedLayers(raw, isQuoted, delimiter);
      return isOpen
        ? 'its backslashes depend on the Python that ran cqlsh; set `dialect` to cqlsh-py39 or cqlsh-py310'
        : undefined;
    }
    const isOpen = MAY_BE_ESCAPED.test(this.text(row, column)) || (like_cqlsh && mayBeCqlsh(raw, isQuoted));
    if (!isOpen || (!isQuoted && this.nulls.includes(raw))) return undefined;
    return 'its backslashes may be text or escapes; set `dialect` to rfc4180 (for Excel, pandas and most others), dsbulk, spark or cqlsh';
  }

  private flawIn(row: number): string | undefined {
    const { fields, firsts, layout } = this;
    const width = this.width(row);
    for (let field = firsts[row], column = 0; column < width; field += 3, column++) {
      if (!this.isValid && !isUtf8(this.bytes.subarray(fields[field], fields[field + 1]))) {
        return 'it is not UTF-8; set `encoding` to what the file was saved in, such as windows-1252';
      }
      const doubt = fields[field + 2] & BACKSLASH ? this.doubtAbout(row, column) : undefined;
      if (doubt) return doubt;
    }
    let filled = width;
    while (filled > layout.names.length && this.text(row, filled - 1).trim() === '') filled--;
    if (filled !== layout.names.length) return `it has ${filled} fields, not ${layout.names.length}`;
    for (const column of this.nameless) {
      if (this.text(row, column).trim() !== '') return `field ${column + 1} has a value but no name in the header`;
    }
    return undefined;
  }
}

/** How a null stands in the file. Under cqlsh's dialect the marker's backslashes may be escaped. */
function nullSpellings({ null_value, dialect }: CsvLayout): string[] {
  const markers = nullMarkers(null_value);
  const escaped = dialect === 'cqlsh' ? markers.map((marker) => marker.replaceAll('\\', '\\\\')) : [];
  return ['', ...markers, ...escaped];
}

export function csvSource(file: SourceFile, layout: CsvLayout): Source<CsvBatch> {
  function cut(block: TextBlock): CsvBatch {
    const batch = new CsvBatch(block, layout);
    if (batch.unclosedLine === undefined || batch.rows > 0) return batch;
    throw new JobFailedError(
      `${file.url} line ${batch.unclosedLine}: a quote is still open when the file ends. Check whether the file is truncated, and \`dialect\`.`,
    );
  }
  return {
    names: layout.names,
    countsLines: true,
    recordSyntax: { csv: layout },
    encoder: (column, type, spelling) => fieldEncoder(column, type, spelling, layout),
    batches: (span, resume) => cutRecords(file, layout, span, resume, cut),
  };
}

function fieldEncoder(column: number, type: CqlType, spelling: Spelling, layout: CsvLayout): CellEncode<CsvBatch> {
  const encode = textEncoder(type, spelling);
  const unguard = layout.guarded && (type.kind === 'text' || type.kind === 'ascii');
  const parseBytes = isNested(type) || unguard ? undefined : SCALARS[type.kind].parseBytes;
  const nullLengths = nullSpellings(layout).map((text) => Buffer.byteLength(text));
  const hasMarkers = nullLengths.length > 1;
  return (batch, row, out) => {
    const { fields } = batch;
    const field = batch.firsts[row] + 3 * column;
    const start = fields[field];
    const end = fields[field + 1];
    const flags = fields[field + 2];
    if (flags === 0 && start === end) return false;
    if (hasMarkers && nullLengths.includes(end - start) && batch.literal(column, row).kind === 'null') return false;
    if (flags <= QUOTED && parseBytes?.(batch.bytes, start, end, out, spelling)) return true;
    const text = batch.text(row, column);
    return encode(unguard ? text.replace(/^'/, '') : text, out);
  };
}
