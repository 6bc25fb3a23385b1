"""The estimators as functions of arrays: recoveries n, releases m and untagged catches v."""
