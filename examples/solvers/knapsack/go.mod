module example/knapsack

go 1.22
