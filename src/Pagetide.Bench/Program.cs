return new System.CommandLine.RootCommand("Measures what page reclaim costs a parallel job.").Parse(args).Invoke();
