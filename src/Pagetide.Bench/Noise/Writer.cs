using Pagetide.Bench.Cache;
using Pagetide.Linux.Native;

namespace Pagetide.Bench.Noise;

/// <summary>The built-in writer. It only appends, because rewriting a file does not grow the cache.</summary>
internal sealed class Writer(WritePlan plan, Folios folios, Pacer pacer)
{
    public long WrittenBytes { get; private set; }

    public void Run()
    {
        using var file = new DataFile(plan.Path!, Libc.O_WRONLY | Libc.O_CREAT | Libc.O_EXCL);
        var buffer = DataFile.NewBuffer();
        Random.Shared.NextBytes(buffer);

        // The kernel sizes a new folio to the write that fills it.
        int callBytes = folios is Folios.Small ? Environment.SystemPageSize : buffer.Length;
        while (WrittenBytes < plan.LimitBytes)
        {
            int offset = (int)(WrittenBytes % buffer.Length);
            if (offset == 0)
            {
                pacer.Wait(WrittenBytes, plan.BytesPerSecond);
            }

            long length = Math.Min(Math.Min(callBytes, buffer.Length - offset), plan.LimitBytes - WrittenBytes);
            WrittenBytes += file.Write(buffer.Slice(offset, (int)length));
        }
    }
}
