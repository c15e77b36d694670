export const OPERATOR_PERMISSIONS = [
  'publish',
  'view',
  'payloads',
  'edit',
  'configure',
  'erase',
  'admin',
] as const;

/** What the company's own people and programs may do. `admin` includes all the others. */
export type OperatorPermission = (typeof OPERATOR_PERMISSIONS)[number];
