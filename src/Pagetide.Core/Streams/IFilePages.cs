namespace Pagetide.Core.Streams;

/// <summary>One file's pages in the cache.</summary>
internal interface IFilePages
{
    /// <summary>Null where the kernel will not tell: to users, of files that they may not write.</summary>
    bool? IsCached(long offset);

    /// <summary>Whether no page of the range is dirty or being written. Null before Linux 6.5.</summary>
    bool? IsClean(long offset, long bytes);

    void StartWriteback(long offset, long bytes);

    void Drop(long offset, long bytes);
}
