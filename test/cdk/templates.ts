import { App, Stack } from 'aws-cdk-lib';
import { Template } from 'aws-cdk-lib/assertions';
import { Ringferry } from '../../cdk/index.ts';
import { scratchFolder } from '../harness/machine.ts';

export const MAIN = { hosts: ['db.example'] };

/** The template of a stack in eu-west-1, whose settings `propsFor` gives. */
export function templateOf(propsFor = (_stack) => ({})) {
  const env = { account: '111111111111', region: 'eu-west-1' };
  const stack = new Stack(new App({ outdir: scratchFolder() }), 'Test', { env });
  new Ringferry(stack, 'Ringferry', { connections: { main: MAIN }, ...propsFor(stack) });
  return Template.fromStack(stack);
}

/** The resources of one type, each with its logical id and its properties. */
export const resourcesOf = (template, type) =>
  Object.entries(template.findResources(type)).map(([id, resource]) => ({ id, ...resource, ...resource.Properties }));
