// Parquet's schema for Arrow's fields: a tree, listed depth first, whose leaves are the columns that have pages.
import { DataType, type Field } from 'apache-arrow';
import { type Annotation, annotated, type LeafType, leafType } from './leaf-types.ts';

export const REPETITION = { required: 0, optional: 1, repeated: 2 };
const MAP = annotated(1, 2);
const LIST = annotated(3, 3);

export interface SchemaNode {
  name: string;
  repetition?: keyof typeof REPETITION;
  children?: number;
  type?: LeafType;
  annotation?: Annotation;
}

export interface Leaf {
  path: string[];
  type: LeafType;
  /** How many nodes of the path are not required, and how many are repeated. */
  maxDefinition: number;
  maxRepetition: number;
}

export interface ParquetSchema {
  nodes: SchemaNode[];
  leaves: Leaf[];
}

export function parquetSchemaOf(fields: readonly Field[]): ParquetSchema {
  const schema: ParquetSchema = { nodes: [{ name: 'schema', children: fields.length }], leaves: [] };
  for (const field of fields) addField(schema, field, []);
  return schema;
}

function addField(schema: ParquetSchema, { name, type, nullable }: Field, parents: SchemaNode[]): void {
  const repetition = nullable ? 'optional' : 'required';
  let path = parents;
  const open = (node: SchemaNode): void => {
    schema.nodes.push(node);
    path = [...path, node];
  };
  let children: Field[] = type.children ?? [];
  if (DataType.isList(type)) {
    open({ name, repetition, children: 1, annotation: LIST });
    open({ name: 'list', repetition: 'repeated', children: 1 });
  } else if (DataType.isMap(type)) {
    children = children[0].type.children;
    open({ name, repetition, children: 1, annotation: MAP });
    open({ name: 'key_value', repetition: 'repeated', children: 2 });
  } else if (DataType.isStruct(type)) {
    open({ name, repetition, children: children.length });
  } else {
    const stored = leafType(type);
    open({ name, repetition, type: stored, annotation: stored.annotation });
    schema.leaves.push(leafAt(path, stored));
  }
  for (const child of children) addField(schema, child, path);
}

function leafAt(path: SchemaNode[], type: LeafType): Leaf {
  return {
    path: path.map((node) => node.name),
    type,
    maxDefinition: path.filter((node) => node.repetition !== 'required').length,
    maxRepetition: path.filter((node) => node.repetition === 'repeated').length,
  };
}
