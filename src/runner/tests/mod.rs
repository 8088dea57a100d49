mod cgroups;
mod kills;
mod stretches;
