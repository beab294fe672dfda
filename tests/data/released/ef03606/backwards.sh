#!/bin/sh
read -r jobs _ <"$1"
seq -s ' ' "$jobs" -1 1
