return new System.CommandLine.RootCommand("Keeps kswapd off the CPUs of a parallel job.").Parse(args).Invoke();
