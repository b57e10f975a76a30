export { wakeRules as handler } from '../lib/runners/aws/triggers.ts';
