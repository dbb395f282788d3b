export function askJava<T = unknown>(request: {
  action:
    | 'create'
    | 'grow'
    | 'elect'
    | 'move-leaders'
    | 'quota'
    | 'allow'
    | 'connect'
    | 'coordinators'
    | 'produce'
    | 'transact'
    | 'read';
  brokers?: string;
  [field: string]: unknown;
}): Promise<T>;
