using Pagetide.Bench.Cache;
using Pagetide.Linux.Native;

namespace Pagetide.Bench.Noise;

/// <summary>The built-in writer. It only appends, because rewriting a file does not grow the cache.</summary>
internal sealed class Writer(WritePlan plan, Folios folios, Pacer pacer)
{
    public long WrittenBytes { get; private set; }

    public void Run()
    {
        var buffer = DataFile.NewBuffer();
        Random.Shared.NextBytes(buffer);
        for (long number = 0; WrittenBytes < plan.LimitBytes; number++)
        {
            long endBytes = Math.Min(plan.LimitBytes, WrittenBytes + plan.FileBytes ?? long.MaxValue);
            Write(Reader.NumberedFile(plan.Directory!, number), buffer, endBytes);
        }
    }

    private void Write(string path, Span<byte> buffer, long endBytes)
    {
        using var file = new DataFile(path, Libc.O_WRONLY | Libc.O_CREAT | Libc.O_EXCL);

        // The kernel sizes a new folio to the write that fills it.
        int callBytes = folios is Folios.Small ? Environment.SystemPageSize : buffer.Length;
        while (WrittenBytes < endBytes)
        {
            int offset = (int)(WrittenBytes % buffer.Length);
            if (offset == 0)
            {
                pacer.Wait(WrittenBytes, plan.BytesPerSecond);
            }

            long length = Math.Min(Math.Min(callBytes, buffer.Length - offset), endBytes - WrittenBytes);
            WrittenBytes += file.Write(buffer.Slice(offset, (int)length));
        }
    }
}
