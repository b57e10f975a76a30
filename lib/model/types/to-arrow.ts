import { Float64, Int16, Int32, Int64 } from 'apache-arrow';
import { type Column, FixedColumn, formattedColumn } from './column.ts';
import { type CqlType, isNested, type NestedType, type ScalarType } from './cql-type.ts';
import { decimalColumn, nearestDouble } from './decimals.ts';
import { ListColumn, MapColumn, StructColumn } from './nested-columns.ts';
import { SCALARS } from './scalars.ts';
import { ddlOf, FINER_THAN_DOUBLE, INTEGER_BYTES, type SparkType, sparkTypeOf } from './spark-types.ts';
import { partTypes, splitter } from './split.ts';
import { textRenderer } from './to-text.ts';
import { BadValue, expectLength, type Layout, needsRounding } from './value.ts';

/**
 * A builder of Arrow arrays for any CQL type, nested to any depth.
 * `as` asks for text or a wider type, and then this throws `BadValue` if the values could not be kept in it.
 */
export function columnFor(type: CqlType, layout: Layout, as?: SparkType): Column {
  const natural = isNested(type) ? undefined : SCALARS[type.kind].column(layout);
  if (natural && (!as || ddlOf(as) === ddlOf(sparkTypeOf(natural.type)))) return natural;
  if (as?.name === 'string') return formattedColumn(textRenderer(type, layout), layout);
  const column = isNested(type) ? nestedColumn(type, layout, as) : widerColumn(type, layout, as as SparkType);
  if (column) return column;
  throw new BadValue('it is neither that type, nor a wider one, nor STRING');
}

function nestedColumn(type: NestedType, layout: Layout, as?: SparkType): Column | undefined {
  const types = partTypes(type);
  const names = 'fields' in type ? type.fields.map((field) => field.name) : undefined;
  const wanted = as && 'parts' in as ? as.parts : [];
  const sameFields = !as || !('fields' in as) || String(as.fields).toLowerCase() === String(names).toLowerCase();
  if (as && (as.name !== (names ? 'struct' : type.kind === 'map' ? 'map' : 'array') || !sameFields)) return undefined;
  const columns = types.map((part, index) => columnFor(part, layout, wanted[index]));
  const split = splitter(type, layout);
  if (names)
    return new StructColumn(
      names.map((name, index) => ({ name, column: columns[index] })),
      split,
    );
  return type.kind === 'map' ? new MapColumn(columns[0], columns[1], split) : new ListColumn(columns[0], split);
}

function widerColumn({ kind }: ScalarType, layout: Layout, as: SparkType): Column | undefined {
  const width = INTEGER_BYTES[kind === 'counter' ? 'bigint' : kind];
  if (as.name === 'decimal' && (width || kind === 'varint' || kind === 'decimal'))
    return decimalColumn(as, kind === 'decimal' ? 4 : 0, layout.mayRound);
  if (as.name === 'double' && FINER_THAN_DOUBLE.includes(kind)) return roundedColumn({ kind } as ScalarType, layout);
  if (as.name === 'double' && (width <= 4 || kind === 'float')) {
    return new FixedColumn(new Float64(), 8, (bytes, start, length, out) => {
      expectLength(length, width ?? 4);
      const at = out.take(8);
      out.view.setFloat64(at, width ? bytes.readIntBE(start, width) : bytes.readFloatBE(start), true);
    });
  }
  const wider = INTEGER_BYTES[as.name];
  if (!(wider > width)) return undefined;
  return new FixedColumn(
    wider === 8 ? new Int64() : wider === 4 ? new Int32() : new Int16(),
    wider,
    (bytes, start, length, out) => {
      expectLength(length, width);
      out.reversed(bytes, start, width);
      for (let i = width; i < wider; i++) out.byte(bytes[start] < 0x80 ? 0 : 0xff);
    },
  );
}

function roundedColumn({ kind }: ScalarType, layout: Layout): Column {
  if (!layout.mayRound) throw needsRounding('a DOUBLE has only about 15 digits');
  const { format } = SCALARS[kind];
  return new FixedColumn(new Float64(), 8, (bytes, start, length, out) => {
    const value = nearestDouble(format(bytes, start, length, layout));
    const at = out.take(8);
    out.view.setFloat64(at, value, true);
  });
}
