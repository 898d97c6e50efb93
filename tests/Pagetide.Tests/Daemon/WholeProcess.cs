namespace Pagetide.Tests.Daemon;

/// <summary>Tests that touch what the whole process shares, such as standard error, run alone.</summary>
[CollectionDefinition(nameof(WholeProcess), DisableParallelization = true)]
public sealed class WholeProcess;
