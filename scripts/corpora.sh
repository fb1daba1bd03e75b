#!/usr/bin/env bash
# Makes the benchmark corpora from Debian packages.
# Usage: scripts/corpora.sh FOLDER    (needs apt-get, dpkg-deb, xz, Python and 3 GB of disk)
set -euo pipefail

if [ $# -ne 1 ]; then
    echo "usage: $0 FOLDER" >&2
    exit 2
fi
scripts=$(cd "$(dirname "$0")" && pwd)
mkdir -p "$1"
cd "$1"
packages=$(mktemp -d ./packages.XXXXXX)
trap 'rm -rf "$packages"' EXIT
(
    cd "$packages"
    apt-get download linux-source-6.1 smalt-examples ragout-examples linux-doc-6.1 dict-gcide dict-wn
    for package in *.deb; do dpkg-deb -x "$package" .; done
)

# pSAscan refuses byte 255, so it becomes 254.
xz -dc "$packages/usr/src/linux-source-6.1.tar.xz" | tr '\377' '\376' >code-1280M
truncate -s 1280M code-1280M
head -c 256M code-1280M >code-256M
head -c 128M code-1280M >code-128M

for name in hs37chrXtrunc contigs cigar_ref genome_1; do
    gzip -dc "$packages/usr/share/doc/smalt/test/data/$name.fa.gz" | grep -v '^>' | tr -d '\n'
done >dna-225M

"$scripts/prose.py" "$packages" >prose-95M.jsonl

# Pairs of bacterial strains, for maximal unique matches.
for strain in S.Aureus/COL S.Aureus/N315 V.Cholerae/O395 V.Cholerae/H1; do
    gzip -dc "$packages/usr/share/doc/ragout/examples/${strain/\///references/}.fasta.gz" >"${strain#*/}.fasta"
done

ls -l ./*.fasta code-128M code-256M code-1280M dna-225M prose-95M.jsonl
