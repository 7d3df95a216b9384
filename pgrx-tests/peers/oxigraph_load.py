"""Bulk-loads N-Triples into an Oxigraph store on disk. Prints the seconds and the store's triples."""

import sys
import time

from pyoxigraph import RdfFormat, Store


def main(folder: str, file: str) -> None:
    store = Store(folder)
    start = time.perf_counter()
    store.bulk_load(path=file, format=RdfFormat.N_TRIPLES)
    store.flush()
    print(time.perf_counter() - start, len(store))


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2])
