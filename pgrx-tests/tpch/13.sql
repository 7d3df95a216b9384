SELECT order_count, count(*) AS custdist
FROM (
    SELECT c_custkey, count(o_orderkey) AS order_count
    FROM customer LEFT JOIN orders ON c_custkey = o_custkey AND o_comment NOT LIKE '%special%requests%'
    GROUP BY c_custkey) c_orders
GROUP BY order_count
ORDER BY custdist DESC, order_count DESC
