export { announceEnd as handler } from '../lib/runners/aws/job-ended.ts';
