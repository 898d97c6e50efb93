namespace Pagetide.Core.Streams;

/// <summary>An open file's size, and whether it is being written, from as few calls of statx as will do.</summary>
internal sealed class CachedAttributes(FileState first, TimeSpan now)
{
    /// <summary>On BeeGFS each is a request to the metadata server. A mount's open files share this rate.</summary>
    public static readonly TimeSpan MountInterval = TimeSpan.FromMilliseconds(50);

    private static readonly TimeSpan ReaderInterval = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan WrittenFor = TimeSpan.FromSeconds(1);

    private FileState _state = first;
    private TimeSpan _readAt = now;
    private TimeSpan? _modifiedAt = first.WasJustModified ? now : null;

    public long SizeBytes { get; private set; } = first.SizeBytes;

    public bool IsDeleted => _state.IsDeleted;

    /// <summary>A descriptor opened read-write may only ever read, as Fortran's do.</summary>
    public bool IsBeingWritten => _readAt - _modifiedAt < WrittenFor;

    /// <summary>A writer's position shows the size for nothing.</summary>
    public void NoteWritten(long position) => SizeBytes = Math.Max(SizeBytes, position);

    public bool IsDue(StepContext context, bool mayGrow) =>
        context.Time - _readAt >= Times.Max(mayGrow ? default : ReaderInterval, MountInterval * context.Open.Count);

    public void Update(FileState state, TimeSpan time)
    {
        _modifiedAt = (state.SizeBytes, state.Modified) == (_state.SizeBytes, _state.Modified) ? _modifiedAt : time;
        (_state, _readAt, SizeBytes) = (state, time, state.SizeBytes);
    }
}
