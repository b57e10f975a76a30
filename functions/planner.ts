export { plan as handler } from '../lib/runners/aws/lambda-steps.ts';
