mod kills;
mod stretches;
