export { runSchedule as handler } from '../lib/runners/aws/triggers.ts';
