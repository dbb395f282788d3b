export function askJava<T = unknown>(request: {
  action: 'create' | 'grow' | 'elect' | 'produce' | 'read';
  brokers: string;
  [field: string]: unknown;
}): Promise<T>;
