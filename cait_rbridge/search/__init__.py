"""Score cuts, test for variation, let rpart grow a tree, and select the final one."""
