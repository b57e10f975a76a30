export const batchName = (batch: number): string => String(batch).padStart(8, '0');
