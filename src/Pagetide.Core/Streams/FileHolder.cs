namespace Pagetide.Core.Streams;

/// <summary>One process's part in the files of a mount.</summary>
internal sealed class ProcessUse
{
    public Dictionary<(int Fd, long Key), FileHolder> Holders { get; } = [];

    /// <summary>When one of its files last brought data into the cache.</summary>
    public TimeSpan ArrivedAt { get; set; }
}

/// <summary>A descriptor, mapping or loop device through which a followed file is used.</summary>
internal sealed class FileHolder(OpenFile file, ProcessUse use, TimeSpan now)
{
    /// <summary>Scans report a mapping once a second, and nothing else shows that it has gone.</summary>
    private static readonly TimeSpan UnreportedFor = TimeSpan.FromSeconds(2.5);

    private TimeSpan _reportedAt = now;

    public OpenFile File { get; private set; } = file;

    public ProcessUse Use => use;

    public Cursor Cursor { get; } = new();

    /// <summary>As of the latest <see cref="Read"/>. Null once it is no longer to be followed.</summary>
    public long? Position { get; private set; }

    public void NoteReport(OpenFile latest, TimeSpan time) => (File, _reportedAt) = (latest, time);

    /// <param name="wasClosed">Somebody has closed the file since the last call.</param>
    public void Read(StepContext context, bool wasClosed)
    {
        File = File.With(context.Latest(File.Process));

        // Every open costs a shared server something, so there a file stays open through longer pauses.
        // Among thousands of processes scans are rare, so arriving data counts as a sign of life too.
        TimeSpan idle = context.Time - Times.Max(File.Process.BusyAt, use.ArrivedAt);
        Position = idle >= TimeSpan.FromSeconds(context.IsLocal ? 3 : 30) ? null
            : File.HasDescriptor ? context.Files.ReadPosition(File)
            : wasClosed || context.Time - _reportedAt > UnreportedFor ? null
            : 0;
    }

    public void Release() => use.Holders.Remove((File.Fd, File.Key));
}
