import { db } from "ponder:api";
import { schemas } from "ponder:schema";
import { Hono } from "hono";
import { eq } from "ponder";

export default new Hono()
  .get("/count", async (call) => call.json(await db.$count(schemas)))
  .get("/v1/schemas/:id", async (call) => {
    const [record] = await db
      .select()
      .from(schemas)
      .where(eq(schemas.id, call.req.param("id")));
    return record ? call.json(record) : call.notFound();
  });
