import * as z from 'zod';
import { factsOf, namesWith, omit } from '../base/options/declare.ts';
import { ANSWERS } from './answers.ts';
import { ROUTES, type Route } from './routes.ts';

function jsonSchema(schema: z.ZodType): object {
  const { $schema: _dialect, ...rest } = z.toJSONSchema(schema, { io: 'input', unrepresentable: 'any' });
  return rest;
}

/** A body without the options that only one machine has, or that the path gives. */
function onStack({ shape }: z.ZodObject, path: string): z.ZodObject {
  const inPath = path.includes('{id}') ? ['job_id'] : [];
  const body = z.strictObject(omit(shape, [...namesWith(shape, (facts) => facts.local), ...inPath]));
  const replaced = Object.keys(shape).flatMap((name) => factsOf(shape, name).insteadOf?.option ?? []);
  return body.partial(Object.fromEntries(replaced.map((name) => [name, true])) as never);
}

function operation(operationId: string, { method, path, summary: title, body, answer: [status, name] }: Route): object {
  const content = (type: string, schema: string): object => ({
    [type]: { schema: { $ref: `#/components/schemas/${schema}` } },
  });
  const parameter = (place: string, parameterName: string): object => ({
    name: parameterName,
    in: place,
    required: place === 'path',
    schema: { type: 'string' },
  });
  return {
    operationId,
    summary: title,
    parameters: [
      ...(path.includes('{id}') ? [parameter('path', 'id')] : []),
      ...(method === 'GET' ? [parameter('query', 'after')] : []),
      ...(operationId === 'listJobs' ? [parameter('query', 'limit')] : []),
      ...(operationId.startsWith('start') ? [parameter('header', 'Idempotency-Key')] : []),
    ],
    requestBody: body && {
      required: operationId !== 'resumeJob',
      content: { 'application/json': { schema: jsonSchema(onStack(body, path)) } },
    },
    responses: {
      [status]: { description: name, content: content('application/json', name) },
      default: { description: 'A problem, as in RFC 9457', content: content('application/problem+json', 'Problem') },
    },
  };
}

/** The OpenAPI document. `npm run docs` writes it to docs/openapi.json. */
export function openApiDocument(version: string): object {
  const paths: Record<string, Record<string, object>> = {};
  for (const [name, route] of Object.entries<Route>(ROUTES))
    paths[route.path] = { ...paths[route.path], [route.method.toLowerCase()]: operation(name, route) };
  return {
    openapi: '3.1.0',
    info: { title: 'ringferry', version },
    security: [{ sigv4: [] }],
    paths,
    components: {
      schemas: Object.fromEntries(Object.entries(ANSWERS).map(([name, schema]) => [name, jsonSchema(schema)])),
      securitySchemes: {
        sigv4: { type: 'apiKey', name: 'Authorization', in: 'header', 'x-amazon-apigateway-authtype': 'awsSigv4' },
      },
    },
  };
}
