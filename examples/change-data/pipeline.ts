// Joins orders to a Debezium change topic, and keeps the number of products in each category.
//
//   thalweg run examples/change-data/pipeline.ts --brokers localhost:9092 --in products=kafka:shop.public.products
//
// It expects Debezium's envelope as JSON without schemas (`schemas.enable=false`), or as Avro with a registry.
import { from, pipeline, z } from 'thalweg';

const Product = z.object({ name: z.string(), category: z.string() });
const ProductKey = z.object({ id: z.number() }).transform((key) => key.id);
// A delete is a change whose `after` is null. A tombstone follows it, so that compaction can drop the key.
const Change = z.object({ after: Product.nullable(), source: z.object({ ts_ms: z.number() }) }).nullable();
const Order = z.object({ order: z.number(), product: z.number(), ts: z.number() });

export default pipeline({
  name: 'change-data',
  description: 'Gives each order the category that its product had then, and counts the products of each category.',
  flow: () => {
    // A tombstone has no time. With an old one it takes effect at its partition's watermark, right after its delete.
    const products = from('products', { schema: Change, key: ProductKey, time: (change) => change?.source.ts_ms ?? 0 })
      .map((change) => change?.after ?? null)
      .toTable({ name: 'products' });

    const sales = from('orders', { schema: Order, time: 'ts', grace: '5s' })
      .keyBy((order) => order.product)
      .leftJoin(products, (order, product) => ({ ...order, category: product?.category ?? null }), { name: 'sales' });

    const categories = products
      .changes()
      .flatMap(function* ({ before, after }) {
        if (before) yield { category: before.category, products: -1 };
        if (after) yield { category: after.category, products: 1 };
      })
      .keyBy((change) => change.category)
      .reduceByKey((a, b) => ({ category: a.category, products: a.products + b.products }), { name: 'categories' });

    return { sales, categories };
  },
});
