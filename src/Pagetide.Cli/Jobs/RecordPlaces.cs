namespace Pagetide.Cli.Jobs;

/// <summary>Where the daemon of one state directory keeps its job records.</summary>
/// <param name="Shown">Running jobs, up to the second. It need not outlive the daemon.</param>
/// <param name="Saved">Finished jobs, and running ones as of the last save.</param>
internal sealed record RecordPlaces(RecordFiles Shown, RecordFiles Saved)
{
    public static RecordPlaces Of(string stateDirectory) => new(
        new(Path.Join(stateDirectory, "running")),
        new(stateDirectory.TrimEnd('/') == StateDirectory.SystemPath
            ? RecordFiles.SystemPath
            : Path.Join(stateDirectory, "jobs")));

    /// <summary>All that the caller may see, oldest first.</summary>
    public List<JobRecord> Read(Action<string>? onSkipped = null) =>
        JobRecord.Merge(Saved.Read(onSkipped: onSkipped).Concat(Shown.Read(onSkipped: onSkipped)));
}
