"""Runs an Oxigraph store on disk. Each line of input is a JSON request, and gets a line of JSON in reply."""

import json
import sys
import time

from pyoxigraph import QuerySolutions, RdfFormat, Store


def load(store: Store, file: str) -> object:
    start = time.perf_counter()
    store.bulk_load(path=file, format=RdfFormat.N_TRIPLES)
    store.flush()
    return time.perf_counter() - start


def select(store: Store, query: str) -> object:
    start = time.perf_counter()
    solutions = store.query(query)
    if not isinstance(solutions, QuerySolutions):
        raise TypeError(f"not a SELECT query: {query}")
    rows = [[term.value for term in solution] for solution in solutions]
    seconds = time.perf_counter() - start
    variables = [variable.value for variable in solutions.variables]
    return {"seconds": seconds, "variables": variables, "rows": rows}


def answer(store: Store, action: str, argument: str) -> object:
    match action:
        case "load":
            return load(store, argument)
        case "select":
            return select(store, argument)
        case "count":
            return len(store)
        case "optimize":
            store.optimize()
            return None
    raise ValueError(f"unknown action: {action}")


def main(folder: str) -> None:
    store = Store(folder)
    for line in sys.stdin:
        print(json.dumps(answer(store, *json.loads(line))), flush=True)


if __name__ == "__main__":
    main(sys.argv[1])
