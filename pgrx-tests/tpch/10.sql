SELECT c_custkey AS custkey, c_name AS name, sum(l_extendedprice * (1 - l_discount)) AS revenue, c_acctbal AS acctbal,
       n_name AS nation_name, c_address AS address, c_phone AS phone, c_comment AS comment
FROM customer, orders, lineitem, nation
WHERE c_custkey = o_custkey AND l_orderkey = o_orderkey AND l_returnflag = 'R' AND c_nationkey = n_nationkey
  AND o_orderdate >= date '1993-10-01' AND o_orderdate < date '1994-01-01'
GROUP BY c_custkey, c_name, c_acctbal, c_phone, n_name, c_address, c_comment
ORDER BY revenue DESC
LIMIT 20
